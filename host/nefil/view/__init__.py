"""A page that shows a run. It reads the run folder, so it cannot thin what is recorded.

run folder ─► stored ─► reduce, scenario_log, status ─► api ─► server ─► page
run ◄─ remote ◄─ controls ◄──────────────────────────────┘
"""
