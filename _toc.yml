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
      - file: notebooks/drc
      - file: notebooks/new_tools
      - file: notebooks/costs
  - caption: Zone reports
    chapters:
      - file: notebooks/zone_report
      - file: notebooks/simulated_kwamouth
      - file: notebooks/simulated_mosango
  - caption: Manual
    chapters:
      - file: book/manual/tutorial
      - file: book/manual/demarrage
      - file: book/manual/tables
      - file: book/manual/settings
      - file: book/manual/strategies
      - file: book/manual/costs
      - file: book/manual/commands
      - file: book/manual/results
      - file: book/manual/reports
      - file: book/manual/matching
      - file: book/manual/clusters
      - file: book/manual/library
      - file: book/manual/api
      - file: book/manual/limits
      - file: book/manual/benchmarks
      - file: book/manual/architecture
  - caption: Checks and reference
    chapters:
      - file: notebooks/scorecard
      - file: book/prime_ntd
      - file: book/provenance
      - file: book/glossary
      - file: book/references
