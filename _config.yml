title: Modelling sleeping sickness
project: ghatlib
author: the ghatlib contributors
copyright: "2026"

only_build_toc_files: true
exclude_patterns: [.venv, .git, ".*_cache", .hypothesis, dist, results]

execute:
  # "inline" runs every chapter in every build, as "force" does, and lets prose use {eval}.
  execute_notebooks: inline
  eval_regex: ".+"
  raise_on_error: true
  stderr_output: error
  run_in_temp: true
  timeout: 900

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

latex:
  use_jupyterbook_latex: false

sphinx:
  local_extensions:
    execution: book/_ext
    zone_pages: book/_ext
  recursive_update: true
  config:
    # Jupyter Book's own list, less Thebe and intersphinx, which need a network.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinxcontrib.bibtex
      - execution
      - zone_pages
      - ghatlib.app.report.offline
    language: en
    html_context:
      default_mode: auto
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_use_index: false
    html_domain_indices: false
    html_theme_options:
      use_fullscreen_button: false
      navbar_persistent: []  # or a second search box gets a bar to itself
    myst_heading_anchors: 3
    nb_merge_streams: true
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    # An unknown command is then an error that the browser test sees, rather than red text.
    mathjax3_config:
      tex:
        packages: {"[-]": [noundefined]}
    autodoc_member_order: bysource
    autodoc_typehints: description
    autodoc_typehints_description_target: documented_params
    autodoc_preserve_defaults: true
    napoleon_use_ivar: true
    # Other libraries' types cannot be linked without the network. Ours must all resolve.
    nitpick_ignore_regex:
      - ["py:(class|data|obj|exc)", '(?!ghatlib\.).*']
