"""Questions about links that are shared by calls of several sizes."""
