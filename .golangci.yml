version: "2"
linters:
  enable: [bodyclose, depguard, errorlint, forcetypeassert, gocritic, misspell, nolintlint, revive, unconvert, unparam]
  settings:
    depguard:
      rules:
        engine:
          files: ["**/engine/**"]
          allow: [$gostd, github.com/cliqueflow/cliqueflow/engine, golang.org/x/sys, golang.org/x/sync, github.com/mmcloughlin/avo]
        formats:
          files: ["**/formats/**"]
          deny:
            - { pkg: github.com/cliqueflow/cliqueflow/engine, desc: formats imports nothing of the project }
            - { pkg: github.com/cliqueflow/cliqueflow/pipeline, desc: formats imports nothing of the project }
            - { pkg: github.com/cliqueflow/cliqueflow/connectors, desc: formats imports nothing of the project }
        pipeline:
          files: ["**/pipeline/**"]
          deny:
            - { pkg: github.com/cliqueflow/cliqueflow/connectors, desc: pipeline imports engine and formats only }
        connectors:
          files: ["**/connectors/**"]
          deny:
            - { pkg: github.com/cliqueflow/cliqueflow/engine, desc: connectors import pipeline and formats only }
        product:
          files: ["!$test", "!**/internal/faulty/**"]
          deny:
            - { pkg: github.com/cliqueflow/cliqueflow/internal/testkit, desc: it is for tests }
            - { pkg: github.com/cliqueflow/cliqueflow/connectors/internal/faulty, desc: it is for tests }
    gocritic:
      disabled-checks: [appendAssign]
    revive:
      rules:
        - name: context-as-argument
        - name: error-return
        - name: error-strings
        - name: exported
          arguments: [disable-checks-on-methods]
        - name: package-comments
        - name: receiver-naming
        - name: unreachable-code
  exclusions:
    presets: [std-error-handling]
    rules:
      - { path: _test\.go, linters: [forcetypeassert] } # a panic fails the test
formatters:
  enable: [gofmt]
