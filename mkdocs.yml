site_name: gwaspower
site_description: Statistical power for every variant of a genetic association study
strict: true
use_directory_urls: false # so that the pages open from a folder, without a server
hooks: [tools/site_pages.py]
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, toc.integrate]
extra_css: [site.css]
markdown_extensions: [def_list, pymdownx.highlight, pymdownx.superfences]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: repository/
nav:
  - Home: index.md
  - Start here:
      - checking-a-gwas.md
      - planning-a-grant.md
      - choosing.md
  - Commands:
      - scanning.md
      - formats.md
      - replication.md
      - planning.md
      - association.md
  - Designs:
      - binary.md
      - wrong-labels.md
      - quantitative.md
      - interaction.md
      - time-to-event.md
      - meta-analysis.md
      - trios.md
      - two-stage.md
      - chromosomes.md
  - Reference:
      - commands.md
      - reference.md
      - api.md
      - accuracy.md
      - performance.md
      - repository/CHANGELOG.md
  - Development:
      - repository/CONTRIBUTING.md
      - architecture.md
