"""One day's congestion cascades against the historical norm, after Chiang, Lim, Lee and Kwee (2017)."""
