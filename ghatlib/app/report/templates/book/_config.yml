# Settings for `jupyter-book build`. `ghat book` keeps any change that you make here.
title: Sleeping sickness, zone by zone
author: ""
copyright: ""

only_build_toc_files: true

execute:
  execute_notebooks: "off"  # `ghat book` has run them, with papermill
  stderr_output: remove

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [references.bib]

latex:
  use_jupyterbook_latex: false

sphinx:
  recursive_update: true
  config:
    # None of these needs a network.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
      - ghatlib.app.report.offline
    language: en
    smartquotes: false  # they would change zones' names
    html_context:
      default_mode: auto
    html_show_copyright: false
    html_use_index: false
    html_theme_options:
      use_fullscreen_button: false
      navbar_persistent: []
      footer_content_items: [extra-footer.html]
    myst_heading_anchors: 3
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    bibtex_reference_style: author_year
    bibtex_default_style: plain
