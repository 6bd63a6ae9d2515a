description: Absolute and relative headings are reached, across the wrap too.
steps:
  - {call: control_manager/set_heading, arguments: 0.5, expect: {heading: 0.5, within: 0.05}, timeout: 6}
  - {call: control_manager/set_heading, arguments: -0.5, expect: {heading: -0.5, within: 0.05}, timeout: 6}
  - {call: control_manager/set_heading, arguments: -3.14, expect: {heading: -3.14, within: 0.05}, timeout: 8}
  - call: control_manager/set_heading
    arguments: 0
    expect: {heading: 0, within: 0.05, have_goal: false}
    timeout: 8
  - call: control_manager/set_heading_relative
    arguments: 0.5
    expect: {heading: 0.5, within: 0.05, have_goal: false}
    timeout: 6
  - call: control_manager/set_heading_relative
    arguments: 3.14
    expect: {heading: 3.64, within: 0.1, have_goal: false}
    timeout: 8
  - {call: control_manager/set_heading_relative, arguments: 0, expect: {heading: 3.64, within: 0.1}, hold: 2}
