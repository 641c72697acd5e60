format: jb-book
root: book/index
parts:
  - caption: Chapters
    chapters:
      - file: notebooks/model
      - file: notebooks/r0
      - file: notebooks/vector_control
      - file: notebooks/extinction
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/references
