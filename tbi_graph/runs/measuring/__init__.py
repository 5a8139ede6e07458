"""How a study reads its measurements from the workspace, and what it keeps of them."""
