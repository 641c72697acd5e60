format: jb-book
root: book/index
parts:
  - caption: The model
    chapters:
      - file: book/disease
        title: The disease and the goals
      - file: notebooks/model
      - file: notebooks/change_the_model
      - file: notebooks/fitting
  - caption: The papers' four sections
    chapters:
      - file: notebooks/r0
        title: 1. R₀ and the homogeneous relation
        sections:
          - file: notebooks/r0_paper
      - file: notebooks/passive
        title: 2. Passive improvement
        sections:
          - file: notebooks/passive_paper
      - file: notebooks/mandoul_fit
        title: 3. Mandoul fit and DIC ensemble
        sections:
          - file: notebooks/mandoul
          - file: notebooks/mandoul_next
      - file: notebooks/drc
        title: 4. DRC projections
        sections:
          - file: notebooks/country
  # book/_ext/zone_pages.py makes these two parts, as `ghat book` does.
  - caption: The sections run on Boffa East, Guinea
    chapters:
      - file: book/zones/boffa/r0
        title: "Boffa: R₀"
      - file: book/zones/boffa/passive
        title: "Boffa: passive detection"
      - file: book/zones/boffa/mandoul_fit
        title: "Boffa: eight variants"
      - file: book/zones/boffa/drc
        title: "Boffa: projections"
  - caption: The sections run on a simulated zone of today
    chapters:
      - file: book/zones/simulated_today/r0
        title: "Simulated zone: R₀"
      - file: book/zones/simulated_today/passive
        title: "Simulated zone: passive detection"
      - file: book/zones/simulated_today/mandoul_fit
        title: "Simulated zone: eight variants"
      - file: book/zones/simulated_today/drc
        title: "Simulated zone: projections"
  - caption: Further questions
    chapters:
      - file: notebooks/boffa
      - file: notebooks/vector_control
      - file: notebooks/national
      - file: notebooks/extinction
      - file: notebooks/stopping
      - file: notebooks/new_tools
      - file: notebooks/costs
  - caption: Manual
    chapters:
      - file: book/manual/tutorial
      - file: book/manual/demarrage
      - file: book/manual/tables
      - file: book/manual/settings
      - file: book/manual/strategies
      - file: book/manual/stopping
      - file: book/manual/planning
      - file: book/manual/who_looked
      - file: book/manual/sensitivity
      - file: book/manual/costs
      - file: book/manual/commands
      - file: book/manual/results
      - file: book/manual/next_year
      - file: book/manual/reports
        sections:
          - file: notebooks/zone_report
      - file: book/manual/zone_book
      - file: book/manual/matching
      - file: book/manual/clusters
      - file: book/manual/library
      - file: book/manual/api
        sections:
          - file: book/manual/api/tables
          - file: book/manual/api/settings
          - file: book/manual/api/models
          - file: book/manual/api/fits
          - file: book/manual/api/validation
          - file: book/manual/api/projections
          - file: book/manual/api/costs
          - file: book/manual/api/extinction
          - file: book/manual/api/figures
          - file: book/manual/api/running
          - file: book/manual/api/results
          - file: book/manual/api/reports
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
