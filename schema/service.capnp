@0xd7b3a59c41e6f802;
# The operations of `supplyline serve`, for applications that speak the broker.

interface Service {
  # Served under the key "service" by `supplyline serve --coordinate`. Each `json` is the text that
  # the HTTP API takes or gives. A call that is refused fails with the API's error object as its text.

  validateScenario @0 (json :Text) -> (json :Text);
  # POST /v1/validation

  storeScenario @1 (json :Text) -> (json :Text);
  # POST /v1/scenarios

  startRun @2 (json :Text) -> (json :Text);
  # POST /v1/runs

  startComparison @3 (json :Text) -> (json :Text);
  # POST /v1/comparisons

  startInventoryOptimization @4 (json :Text) -> (json :Text);
  # POST /v1/optimizations/inventory

  startSupplyPlan @5 (json :Text) -> (json :Text);
  # POST /v1/optimizations/supply

  startExperiment @6 (json :Text) -> (json :Text);
  # POST /v1/experiments

  getRun @7 (id :Text) -> (json :Text);
  # GET /v1/runs/ID

  getResults @8 (id :Text) -> (json :Text);
  # GET /v1/runs/ID/results

  cancelRun @9 (id :Text) -> (json :Text);
  # POST /v1/runs/ID/cancel

  callRoute @10 (method :Text, path :Text, json :Text, file :Data) -> (json :Text, file :Data);
  # Any route, by its method and its path with the query. A body or an answer that is not JSON, such
  # as a workbook, travels as `file`. A stream of events is answered when it ends.
}
