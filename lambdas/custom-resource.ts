import type { CloudFormationCustomResourceEvent, CloudFormationCustomResourceResponse } from 'aws-lambda';
import { SECOND } from '../src/job/duration.js';
import { messageOf } from '../src/support/show.js';

/** Keeps the reply under CloudFormation's 4,096 bytes. */
const LONGEST_REASON = 1000;

/** Tells CloudFormation to go on with the deploy, unless `check` throws. A delete always goes on. */
export async function answerCloudFormation(
  event: CloudFormationCustomResourceEvent,
  check: () => Promise<unknown>,
): Promise<void> {
  const { StackId, RequestId, LogicalResourceId } = event;
  const request = { StackId, RequestId, LogicalResourceId, PhysicalResourceId: LogicalResourceId };
  let reply: CloudFormationCustomResourceResponse = { ...request, Status: 'SUCCESS' };
  try {
    if (event.RequestType !== 'Delete') await check();
  } catch (error) {
    reply = { ...request, Status: 'FAILED', Reason: messageOf(error).slice(0, LONGEST_REASON) };
  }

  // As bytes, because fetch gives a string a content type, which the URL's signature does not cover.
  const body = Buffer.from(JSON.stringify(reply));
  const response = await fetch(event.ResponseURL, {
    method: 'PUT',
    body,
    signal: AbortSignal.timeout(10 * SECOND),
  });
  // Lambda retries a throw, and so sends the reply again.
  if (!response.ok) throw new Error(`CloudFormation's response URL answered ${response.status}`);
}
