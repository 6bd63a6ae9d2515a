bool active
