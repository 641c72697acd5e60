format: jb-book
root: book/index
parts:
  - caption: Chapters
    chapters:
      - file: notebooks/model
      - file: notebooks/r0
      - file: notebooks/fitting
      - file: notebooks/boffa
      - file: notebooks/passive
      - file: notebooks/vector_control
      - file: notebooks/mandoul_fit
      - file: notebooks/mandoul_next
      - file: notebooks/national
      - file: notebooks/extinction
  - caption: Zone reports
    chapters:
      - file: notebooks/zone_report
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/references
