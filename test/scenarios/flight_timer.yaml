description: It lands by itself.
config: {safety: {max_flight_time: 8}}
steps:
  - {expect: {event: flight_time, armed: false}, timeout: 15}
always: {emergency: true}
