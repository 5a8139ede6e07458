"""`python -m tbi_cli` is `tbi`."""

from tbi_cli.main import main

main()
