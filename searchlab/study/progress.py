"""The released import path of `searchlab.progress`."""

from searchlab.progress import *  # noqa: F403
