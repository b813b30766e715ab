load_from:
  - python_module:
      module_name: metercast_pipelines.location
      location_name: metercast
