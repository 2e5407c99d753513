// What the construct and the functions agree on, besides the deployment.

export const JOB_NAME_VARIABLE = 'KINESIS_JOIN_NAME';
export const FIRE_FUNCTION_VARIABLE = 'KINESIS_JOIN_FIRE_FUNCTION';

export const METRICS_NAMESPACE = 'KinesisJoin';
/** The one dimension of every metric, as Powertools names it. Its value is the job's name. */
export const JOB_DIMENSION = 'service';
