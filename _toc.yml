format: jb-book
root: index
parts:
  - caption: Start here
    chapters:
      - file: chapters/guide
  - caption: Five sources, recomputed
    numbered: 2
    chapters:
      - file: chapters/01-preliminaries
      - file: chapters/02-ph-characterisation
      - file: chapters/03-exact-moments
      - file: chapters/04-pexe-bounds
      - file: chapters/05-ci-comparison
      - file: chapters/06-test-power
      - file: chapters/07-mrl-test
      - file: chapters/08-graphical-diagnostics
  - caption: Small samples in practice
    numbered: 2
    chapters:
      - file: chapters/09-small-samples
      - file: chapters/10-life-tests
      - file: chapters/11-two-groups
      - file: chapters/12-late-entry
  - caption: Covariates and causes
    numbered: 2
    chapters:
      - file: chapters/13-accelerated-life
      - file: chapters/14-cox-regression
      - file: chapters/15-competing-risks
  - caption: Your own data
    chapters:
      - file: docs/report
      - file: chapters/report
        title: An example report
      - file: docs/reading-data
  - caption: Reference
    chapters:
      - file: docs/corrections
      - file: docs/notation
      - file: docs/bibliography
  - caption: The library
    chapters:
      - file: docs/commands
      - file: docs/api
      - file: docs/simulation
      - file: docs/conventions
      - file: docs/performance
      - file: docs/formats
      - file: docs/contributing
