title: Survival analysis in small samples
author: the survbook authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", venv, _build, build, dist, tests, survbook, benchmarks, README.md, "survbook-*"]

# `survbook build` executes with papermill and turns this off; plain `jupyter-book build .` uses it.
execute:
  execute_notebooks: force
  timeout: 600
  stderr_output: remove

survbook:
  fail_on_warning: true  # `survbook check` fails if a page would show a warning

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

launch_buttons:
  binderhub_url: ""
  colab_url: ""

sphinx:
  config:
    # Jupyter Book's own list, less sphinx_thebe (a console error on every page), plus ours.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinx_multitoc_numbering
      - sphinx_proof
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - survbook.book.pages
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_default_options:
      members: true
      inherited-members: tuple
      exclude-members: members, ordered, steps, greenwood, hazard_to, time_to, causes, add_note, with_traceback
    napoleon_use_param: false
    napoleon_attr_annotations: false
    default_role: literal
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    html_show_search_summary: false  # a summary is fetched, which fails from file://
    html_context:
      default_mode: auto  # else a console error on a first visit
    html_theme_options:
      navbar_persistent: []  # else there are two search boxes
      home_page_in_toc: true
      use_download_button: true
