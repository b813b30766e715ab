from metercast_pipelines.cli import main

raise SystemExit(main())
