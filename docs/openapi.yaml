openapi: 3.0.3
info:
  title: Assent sidecar
  version: "1"
  license: {name: Apache-2.0}
  description: |
    The HTTP API of `assent agent`. http.md, beside this file, is the manual, and has the limits.

    Code that is generated from this file makes single requests. To report a node's facts without
    false alarms it must also keep the rules in sidecar-clients.md, as the clients in Go and Python do.

    Slots and terms go up to 2^64-1, so read them as integers and not as doubles. Answers may gain fields.
servers:
  - url: http://127.0.0.1:7071
# Plain loopback, a Unix socket or a client certificate may need no token.
security: [{}, {bearer: []}, {password: []}]

paths:
  /v1/events:
    post:
      operationId: report
      summary: Report facts of the default log
      description: The fields `log` and `tag` are ignored.
      requestBody: {$ref: "#/components/requestBodies/Events"}
      responses: &taken
        "204": {description: The whole body would survive a kill of the agent.}
        "400": {$ref: "#/components/responses/Bad"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/Busy"}
        "507": {$ref: "#/components/responses/Storage"}
        default: {$ref: "#/components/responses/Other"}
  /v1/status:
    get:
      operationId: status
      summary: Get the verdict, which is the worst over all logs
      responses: &status
        "200": {$ref: "#/components/responses/Status"}
        default: {$ref: "#/components/responses/Other"}
  /v1/wait:
    get:
      operationId: wait
      summary: Wait until a slot of the default log is certified
      parameters: &waitParameters
        - $ref: "#/components/parameters/Slot"
        - $ref: "#/components/parameters/Timeout"
        - $ref: "#/components/parameters/Members"
      responses: &waited
        "200": {$ref: "#/components/responses/Certificate"}
        "400": {$ref: "#/components/responses/Bad"}
        "409": {$ref: "#/components/responses/Violated"}
        "429": {$ref: "#/components/responses/Busy"}
        "504": {$ref: "#/components/responses/TimedOut"}
        default: {$ref: "#/components/responses/Other"}
  /v1/acknowledge:
    post:
      operationId: acknowledge
      summary: Set aside the violations and doubts up to a slot
      parameters: [$ref: "#/components/parameters/Through"]
      responses: &acknowledged
        "200": {$ref: "#/components/responses/Status"}
        "400": {$ref: "#/components/responses/Bad"}
        "409": {$ref: "#/components/responses/Nothing"}
        default: {$ref: "#/components/responses/Other"}
  /v1/peers:
    put:
      operationId: setPeers
      summary: Replace the roster
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, minProperties: 1, additionalProperties: {type: string}}
            example: {a: "127.0.0.1:7070", b: "127.0.0.1:7080"}
      responses: &changed
        "204": {description: The agent has made the change.}
        "400": {$ref: "#/components/responses/Bad"}
        "413": {$ref: "#/components/responses/TooLarge"}
        default: {$ref: "#/components/responses/Other"}

  /v1/logs:
    get:
      operationId: listLogs
      summary: List the logs that have a name
      responses:
        "200":
          description: Their names, in order.
          content:
            application/json:
              schema:
                type: object
                required: [logs]
                properties:
                  logs: {$ref: "#/components/schemas/Names"}
        default: {$ref: "#/components/responses/Other"}
    post:
      operationId: reportToLogs
      summary: Report facts of many logs at once
      description: Each event names its log in `log`. A log comes into being with its first fact.
      requestBody: {$ref: "#/components/requestBodies/Events"}
      responses: *taken
  /v1/logs/{name}:
    parameters: [$ref: "#/components/parameters/Name"]
    put:
      operationId: setMembers
      summary: Say which of the roster are the members of a log
      description: An empty list means all.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [members]
              properties:
                members: {$ref: "#/components/schemas/Names"}
            example: {members: [a, b]}
      responses: *changed
    delete:
      operationId: retire
      summary: Retire a log
      responses:
        "204": {description: The agent has retired the log.}
        "400": {$ref: "#/components/responses/Bad"}
        "409": {description: The log has a violation that is not acknowledged., content: {application/json: {schema: {$ref: "#/components/schemas/Failure"}}}}
        default: {$ref: "#/components/responses/Other"}
  /v1/logs/{name}/events:
    parameters: [$ref: "#/components/parameters/Name"]
    post:
      operationId: reportToLog
      summary: Report facts of one log
      requestBody: {$ref: "#/components/requestBodies/Events"}
      responses: *taken
  /v1/logs/{name}/status:
    parameters: [$ref: "#/components/parameters/Name"]
    get:
      operationId: statusOfLog
      summary: Get the verdict of one log
      responses: *status
  /v1/logs/{name}/wait:
    parameters: [$ref: "#/components/parameters/Name"]
    get:
      operationId: waitInLog
      summary: Wait until a slot of one log is certified
      parameters: *waitParameters
      responses: *waited
  /v1/logs/{name}/acknowledge:
    parameters: [$ref: "#/components/parameters/Name"]
    post:
      operationId: acknowledgeInLog
      summary: Set aside the violations and doubts of one log up to a slot
      parameters: [$ref: "#/components/parameters/Through"]
      responses: *acknowledged

  /:
    get:
      operationId: page
      summary: Get the status as a page
      responses:
        "200": {description: The page., content: {text/html: {}}}
        default: {$ref: "#/components/responses/Other"}
  /metrics:
    get:
      operationId: metrics
      summary: Get the metrics
      responses:
        "200": {description: The text format of Prometheus., content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Other"}
  /healthz:
    get:
      operationId: health
      summary: Ask whether the agent runs
      security: []
      responses:
        "200": {description: It runs. This says nothing of the verdict., content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Other"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: The text in --api-token-file; or in --scrape-token-file for GET alone.}
    password: {type: http, scheme: basic, description: The same token as the password. The user's name is ignored.}

  parameters:
    Name:
      name: name
      in: path
      required: true
      description: Up to 256 bytes of UTF-8, percent-encoded. Encode slashes too, and the dots of a name that is only dots.
      schema: {type: string, minLength: 1, maxLength: 256}
    Slot: {name: slot, in: query, required: true, schema: {$ref: "#/components/schemas/Slot"}}
    Timeout:
      name: timeout
      in: query
      description: A duration from 0s to 5m, such as 200ms.
      schema: {type: string, default: 5s}
    Members:
      name: members
      in: query
      description: How many members are enough. Without it, all are needed.
      schema: {type: integer, minimum: 1}
    Through:
      name: through
      in: query
      required: true
      description: A slot, or `all`.
      schema: {type: string}

  requestBodies:
    Events:
      required: true
      description: |
        One event a line, or an array of them. The form is told from the content, and may be any that
        events.md lists, gzip included. Nothing of a refused body is taken.
      content:
        application/json:
          schema: {type: array, maxItems: 1048576, items: {$ref: "#/components/schemas/Event"}}
          example: [{op: propose, value: x=1}, {op: decide, slot: 1, value: x=1}]
        application/x-ndjson:
          example: |
            {"op":"propose","value":"x=1"}
            {"op":"decide","slot":1,"value":"x=1"}

  responses:
    Status:
      description: The status, whatever the verdict.
      content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
    Certificate:
      description: These members have been compared at the slot, with no violation up to it.
      content:
        application/json:
          schema:
            type: object
            required: [slot, members]
            properties:
              slot: {$ref: "#/components/schemas/Slot"}
              members: {$ref: "#/components/schemas/Names"}
    Bad:
      description: An event, a parameter or the body is bad. The same request would fail again.
      content: &failure {application/json: {schema: {$ref: "#/components/schemas/Failure"}}}
    Violated: {description: There is a violation at or below the slot., content: *failure}
    Nothing: {description: There is nothing to acknowledge., content: *failure}
    TooLarge: {description: The body is over a limit., content: *failure}
    Busy: {description: Too much is under way. Try again., content: *failure}
    TimedOut: {description: The time is up. This comes at once if the slot will never be certified., content: *failure}
    Storage: {description: The journal cannot be written. The agent counts the body as lost., content: *failure}
    Other:
      description: |
        Any other failure, such as 401 or 403 for a client that is not let in, 429 for too many connections, and 503
        while the agent stops. A browser's request on behalf of another site is refused in plain text.
      content: {application/json: {schema: {$ref: "#/components/schemas/Failure"}}, text/plain: {}}

  schemas:
    Slot: {type: integer, format: uint64, minimum: 0}
    SlotOrNull: {type: integer, format: uint64, minimum: 0, nullable: true}
    Count: {type: integer, format: uint64, minimum: 0}
    Names: {type: array, items: {type: string}}
    Texts: {type: array, items: {type: string}}
    Groups: {type: array, items: {$ref: "#/components/schemas/Names"}, description: The nodes behind each claim.}
    Kind:
      type: string
      enum: [unique-id, tree, leadership, irrevocability, agreement, validity, once, rejected, state, durability, stale, predicate]
    Kinds: {type: array, items: {$ref: "#/components/schemas/Kind"}}
    Spans:
      type: array
      items:
        type: object
        properties:
          from: {$ref: "#/components/schemas/Slot"}
          through: {$ref: "#/components/schemas/Slot"}

    Failure:
      type: object
      required: [error]
      properties:
        error: {type: string, description: The cause.}
        line: {type: integer, description: The line of the body that is at fault.}

    Event:
      type: object
      description: One fact. events.md says which fields each `op` needs, and which other spellings are read.
      required: [op]
      properties:
        op: {type: string, enum: [propose, decide, state, observe, lost, resume, ack, read, reject, lead]}
        node: {type: string, description: "If it is given, it must be the agent's ID."}
        log: {type: string, maxLength: 256, description: Read only under /v1/logs. The empty name is the default log.}
        slot: {$ref: "#/components/schemas/Slot"}
        prev: {$ref: "#/components/schemas/Slot"}
        term: {$ref: "#/components/schemas/Slot"}
        tag: {type: integer, format: uint64, minimum: 0, description: Read only under /v1/logs. It is compared along with a decision's value.}
        value: {nullable: true, description: "A string, which stands for its bytes in UTF-8, or any other JSON value."}
        value_b64: {type: string, format: byte, description: The value as bytes. Give this or `value`.}
        internal: {type: boolean, description: "The protocol made the entry itself, so it needs no proposal."}
        vars: {type: object, additionalProperties: true}
        per: {type: string, description: The name of an observation's rounds.}
        start: {type: integer, format: int64, description: Nanoseconds.}
        end: {type: integer, format: int64, description: Nanoseconds.}

    Status:
      type: object
      description: commands.md describes the fields of a result, and http.md the rest.
      required: [verdict, certified_through, violations, reasons, compared, checked, not_checked, members, coverage]
      properties:
        verdict: {type: string, enum: [certified, violation, inconclusive]}
        certified_through: {$ref: "#/components/schemas/SlotOrNull"}
        violations: {type: array, maxItems: 100, items: {$ref: "#/components/schemas/Violation"}}
        more_violations: {$ref: "#/components/schemas/Count"}
        reasons: {$ref: "#/components/schemas/Texts"}
        compared:
          type: object
          properties:
            slots: {$ref: "#/components/schemas/Count"}
            by_all: {$ref: "#/components/schemas/Count"}
            by_some: {$ref: "#/components/schemas/Count"}
            alone: {$ref: "#/components/schemas/Count"}
            expired: {$ref: "#/components/schemas/Count"}
        checked: {$ref: "#/components/schemas/Kinds"}
        not_checked: {$ref: "#/components/schemas/Kinds"}
        own_clocks: {type: boolean}
        logs:
          type: object
          description: How many logs have each verdict.
          properties:
            certified: {$ref: "#/components/schemas/Count"}
            violation: {$ref: "#/components/schemas/Count"}
            inconclusive: {$ref: "#/components/schemas/Count"}
        evidence: {type: object, additionalProperties: true, description: What a stock server's members said of themselves.}
        members: {$ref: "#/components/schemas/Names"}
        coverage:
          type: object
          properties:
            members: {$ref: "#/components/schemas/Names"}
            through: {$ref: "#/components/schemas/SlotOrNull"}
            validity_from: {$ref: "#/components/schemas/SlotOrNull"}
            retained_from: {$ref: "#/components/schemas/Slot"}
            state_compared: {$ref: "#/components/schemas/SlotOrNull"}
            checkpoint: {$ref: "#/components/schemas/SlotOrNull"}
            state_asked: {$ref: "#/components/schemas/Slot"}
        tree:
          type: array
          items:
            type: object
            properties:
              id: {type: string}
              parent: {type: string, nullable: true}
              decided: {$ref: "#/components/schemas/SlotOrNull"}
        stalled: {$ref: "#/components/schemas/Names"}
        lossy: {$ref: "#/components/schemas/Names"}
        around:
          type: array
          items:
            type: object
            properties:
              slot: {$ref: "#/components/schemas/Slot"}
              groups: {$ref: "#/components/schemas/Groups"}
              claims: {$ref: "#/components/schemas/Texts"}
        acknowledged: {$ref: "#/components/schemas/Spans"}
        acknowledged_in: {type: object, additionalProperties: {$ref: "#/components/schemas/Spans"}}
        id: {type: string}
        cluster: {type: string}
        incarnation: {$ref: "#/components/schemas/Count"}
        unit: {type: string}
        problems: {$ref: "#/components/schemas/Texts"}
        counters: {type: object, additionalProperties: {$ref: "#/components/schemas/Count"}}

    Violation:
      type: object
      required: [kind, slot, groups]
      properties:
        kind: {$ref: "#/components/schemas/Kind"}
        slot: {$ref: "#/components/schemas/SlotOrNull"}
        log: {type: string}
        term: {$ref: "#/components/schemas/Slot"}
        groups: {$ref: "#/components/schemas/Groups"}
        claims: {$ref: "#/components/schemas/Texts"}
        operations:
          type: array
          description: The operation that ended first, and then the stale one.
          items:
            type: object
            properties:
              node: {type: string}
              op: {type: string, enum: [ack, read]}
              slot: {$ref: "#/components/schemas/Slot"}
              start: {type: integer, format: int64, nullable: true}
              end: {type: integer, format: int64, nullable: true}
        detail: {type: string}
        keys: {$ref: "#/components/schemas/Texts"}
        differences:
          type: array
          items:
            type: object
            properties:
              key: {type: string}
              fields: {$ref: "#/components/schemas/Texts"}
        consequences: {$ref: "#/components/schemas/Count"}
        next_step: {type: string}
        predicate: {type: string}
        per: {type: string}
        aggregates:
          type: array
          items:
            type: object
            properties:
              expression: {type: string}
              value: {nullable: true, description: An integer or a boolean.}
              members: {$ref: "#/components/schemas/Count"}
        witnesses:
          type: array
          items:
            type: object
            properties:
              aggregate: {type: integer, description: An index into `aggregates`.}
              value: {type: string}
              nodes: {$ref: "#/components/schemas/Names"}
              count: {$ref: "#/components/schemas/Count"}
