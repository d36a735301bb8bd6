"""Every script imports this first, so that all threads but one wait here while the packages load.

Two threads that enter a package by different modules wait for each other, and Python then gives one a half-made module.
"""

import scipy.ndimage
import scipy.optimize  # noqa: F401

import mspllar.models.switching
import mspllar.sources.downloads
import mspllar.sources.files
import mspllar.sources.scenarios
import mspllar.studies  # noqa: F401
