"""Sphinx's settings for the web edition. tools/build_site.py gathers the pages and runs Sphinx."""

import inspect
import os
from dataclasses import is_dataclass
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature

import epilib

project = "epilib"
release = epilib.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",
]

nb_execution_mode = "off"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
copybutton_selector = "div.highlight pre:not(.cell_output pre)"
copybutton_exclude = ".linenos, .gp, .go"  # a docstring's example, less its prompts and output

default_role = "py:obj"  # a name between backticks in a docstring links to its page
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, in words
napoleon_use_ivar = True
napoleon_use_param = False  # parameters that share a description stay together
napoleon_use_rtype = False
python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_title = f"epilib {release}"
html_static_path = ["static"]
html_css_files = ["epilib.css"]
html_js_files = ["search.js", "tables.js"]
html_copy_source = False
html_show_copyright = False
html_context = {"default_mode": "light"}  # the figures are drawn on white
html_theme_options = {
    "use_download_button": False,
    "navbar_persistent": [],
    "footer_content_items": [],
}
if repository := os.environ.get("EPILIB_REPOSITORY"):
    html_theme_options["repository_url"] = f"https://github.com/{repository}"
    html_theme_options["use_repository_button"] = True


def model_signature(
    app: Sphinx, kind: str, name: str, value: Any, *_: Any
) -> tuple[str, None] | None:
    """Show a model's fields, which its ``__new__(*args, **parameters)`` would hide."""
    if kind != "class" or not is_dataclass(value):
        return None
    signature = inspect.signature(value.__init__)
    fields = [field for field in signature.parameters.values() if field.name != "self"]
    return stringify_signature(inspect.Signature(fields), show_annotation=False), None


def setup(app: Sphinx) -> None:
    """Connect the hook above."""
    app.connect("autodoc-process-signature", model_signature)
