"""Start JupyterLab on the course page, with the lessons opening as notebooks.

The settings in overrides.json hold for this run alone, and change none of the user's own.
"""

from pathlib import Path

here = Path(__file__).resolve().parent
c = get_config()  # noqa: F821 - Jupyter supplies it
c.ServerApp.root_dir = str(here.parents[1])  # so that links to the manual work
c.LabApp.default_url = "/lab/tree/tutorials/README.md"
c.LabApp.app_settings_dir = str(here)
