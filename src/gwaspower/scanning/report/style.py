"""The report's style sheet."""

STYLE = """
body { margin: 0 auto; padding: 1rem; max-width: 62rem; color: #1c2430; background: #fff;
  font: 16px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { margin: .5rem 0 1rem; font-size: 1.6rem; line-height: 1.25; }
h2 { margin: 2.2rem 0 .6rem; font-size: 1.25rem; border-bottom: 1px solid #d5dae1; }
h3 { margin: 0 0 .3rem; font-size: 1rem; }
p, li { max-width: 48rem; }
.verdict { padding: .8rem 1rem; border-left: .4rem solid; border-radius: .3rem; }
.verdict h2 { margin: 0; border: 0; }
.verdict p, .verdict ul { margin: .4rem 0 0; }
.verdict.pass { border-color: #1d7a46; background: #e9f6ee; }
.verdict.warning { border-color: #a86a00; background: #fdf4e0; }
.verdict.fail { border-color: #b3261e; background: #fdeceb; }
b.pass { color: #1d7a46; } b.fail { color: #b3261e; } b.skipped, figcaption, .note { color: #566070; }
figcaption, .note { font-size: .9rem; }
.pictures { display: grid; gap: 1.5rem 2rem; margin: 1.2rem 0;
  grid-template-columns: repeat(auto-fill, minmax(min(22rem, 100%), 1fr)); }
figure { margin: 0; break-inside: avoid; }
svg { width: 100%; height: auto; font-size: 13px; text-anchor: middle; fill: #1c2430; }
svg .end { text-anchor: end; }
.grid { stroke: #e6e9ee; } .axis { stroke: #566070; fill: none; }
.dots { stroke-linecap: round; } .line { fill: none; stroke-width: 2; }
.faint { stroke: #aab2bd; } .strong { stroke: #1f5fa8; } .dashed { stroke: #b3261e; stroke-dasharray: 6 4; }
.band { fill: #1d7a46; opacity: .15; } .bar { fill: #1f5fa8; }
.scrolls { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; }
th, td { padding: .3rem .5rem; border-bottom: 1px solid #e6e9ee; text-align: left; vertical-align: top; }
.numbers td, .numbers th + th { text-align: right; font-variant-numeric: tabular-nums; }
.numbers th { vertical-align: bottom; } .numbers [scope=row] { white-space: nowrap; }
.facts th { width: 32%; } .facts td { overflow-wrap: anywhere; }
blockquote { margin: 0; padding: .8rem 1rem; background: #f4f6f9; border-radius: .3rem; }
details { margin: .8rem 0; } summary { cursor: pointer; color: #1f5fa8; }
@media (max-width: 32rem) {
  .numbers { font-size: .75rem; } .numbers th, .numbers td { padding: .3rem .1rem; }
  .numbers [scope=col] { font-size: .65rem; font-weight: normal; }
  .facts th, .facts td { display: block; width: auto; } .facts th { padding-bottom: 0; border: 0; }
}
"""
