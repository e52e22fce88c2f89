"""The style sheets of a report's HTML."""

# It takes the notebook's own colours, and only tints them, so it suits a light or a dark theme.
SNIPPET_STYLE = """
.mvee-report p, .mvee-report ul { margin: .4em 0; overflow-wrap: anywhere }
.mvee-report table { border-collapse: collapse; margin: .5em 0; table-layout: auto; color: inherit }
.mvee-report table th, .mvee-report table td { padding: .25em .7em; text-align: left;
  vertical-align: top; border-top: 1px solid #8885; white-space: pre-wrap;
  overflow-wrap: break-word }
.mvee-report table tbody tr { background: none }
.mvee-report mark { background: #e5484d40; color: inherit; padding: 0 .3em; border-radius: 3px }
"""

PAGE_STYLE = """
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2024; --faint: #60646c;
  --rule: #d9dbe0; --wrong: #ce2c31; --expected: #0d68c4 }
@media (prefers-color-scheme: dark) { :root { --paper: #16181b; --ink: #edeef0; --faint: #a4a9b1;
  --rule: #3a3e44; --wrong: #ff8a85; --expected: #70b8ff } }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1120px; margin: 2em auto; padding: 0 1em;
  background: var(--paper); color: var(--ink); overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin: 0 }
h2 { font-size: 1.15em; margin: 1.4em 0 .4em }
h2.failed { color: var(--wrong) }
h3 { font-size: 1em; margin: 0 }
p, ul { margin: .3em 0 }
.key { color: var(--faint); font-size: .9em }
th { font-weight: normal; text-align: left }
td { padding: 0 0 0 .8em; text-align: right; white-space: nowrap }
td:last-child { width: min(300px, 35vw) }
td div { height: .8em; min-width: 2px; background: var(--wrong); opacity: .7 }
section { display: flex; flex-wrap: wrap; gap: .5em 1.5em; margin-top: .9em; padding-top: .9em;
  border-top: 1px solid var(--rule); break-inside: avoid }
.words { flex: 1 1 560px; min-width: 0 }
.words p, dd { white-space: pre-wrap }
.pictures { display: flex; flex-wrap: wrap; gap: .5em; max-width: 610px; align-items: start }
dl { display: flex; flex-wrap: wrap; gap: .4em 0; margin: .6em 0 0; font-size: .9em }
dl div { max-width: 16em }
dt { color: var(--faint); border-bottom: 1px solid var(--rule) }
dt, dd { margin: 0; padding: .1em 1em .1em 0 }
dd i { color: var(--faint) }
mark { background: #e5484d26; color: var(--wrong); font-weight: 600; padding: 0 .25em;
  border-radius: 3px }
ins { color: var(--expected); text-decoration: none }
dd ins { display: block }
svg text { font-size: 10px; fill: var(--faint) }
svg .name { fill: var(--ink); font-size: 11px }
svg path { fill: none; stroke: var(--faint) }
svg .rows { stroke-width: 3; stroke-linecap: round; opacity: .35 }
svg .bar { stroke-width: 12; opacity: .45 }
svg .expected { stroke: var(--expected); stroke-width: 2; opacity: 1 }
svg .rows.expected { stroke-width: 3; opacity: .6 }
svg .bar.expected { stroke-width: 12 }
svg .wrong { stroke: var(--wrong); stroke-width: 2 }
"""
