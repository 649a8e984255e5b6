from pcabm.cli import main

raise SystemExit(main())
