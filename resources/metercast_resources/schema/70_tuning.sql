CREATE TABLE tuned_parameters (
    target VARCHAR, parameters JSON, last_day DATE, accepted BOOLEAN, mlflow_run VARCHAR,
    tuned_at TIMESTAMPTZ
);
