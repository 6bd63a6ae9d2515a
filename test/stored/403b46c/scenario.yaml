start: ready
steps: [{sleep: 0.2}]
config: {estimation: {running: [rtk]}}
