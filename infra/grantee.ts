import {
  type AddToPrincipalPolicyResult,
  CompositePrincipal,
  type IPrincipal,
  type PolicyStatement,
} from 'aws-cdk-lib/aws-iam';
import { DependencyGroup } from 'constructs';

/** Several roles as one grantee. CDK's own composite has no policy to add to, and so serves only in a resource's. */
export class AllRoles extends CompositePrincipal {
  override readonly principalAccount: string | undefined;

  constructor(...roles: [IPrincipal, ...IPrincipal[]]) {
    super(...roles);
    this.principalAccount = roles[0].principalAccount;
  }

  override addToPrincipalPolicy(statement: PolicyStatement): AddToPrincipalPolicyResult {
    const added = this.principals.map((role) => role.addToPrincipalPolicy(statement));
    return {
      statementAdded: added.every(({ statementAdded }) => statementAdded),
      policyDependable: new DependencyGroup(
        ...added.flatMap(({ policyDependable }) => policyDependable ?? []),
      ),
    };
  }
}
