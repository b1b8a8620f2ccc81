import { Google } from "./google.ts";

interface Policy {
  bindings?: { role: string; members?: string[]; condition?: object }[];
}

/** The least that the functions' service account needs on the project. docs/deploying.md says what each is for. */
export const PROJECT_ROLES = [
  "roles/datastore.user",
  "roles/firebaseauth.admin",
  "roles/run.invoker",
  "roles/cloudbuild.builds.builder",
];
/** On the one bucket: its objects, and its lifecycle rule. */
export const BUCKET_ROLE = "roles/storage.admin";
/** Older projects give the default account one of these, which covers the rest. */
const BROAD_ROLES = ["roles/editor", "roles/owner"];
/** A policy that has conditions is given whole only at this version. */
const POLICY_VERSION = 3;

interface Grants {
  account: string;
  project: { policy: Policy; missing: string[] };
  bucket: { policy: Policy; missing: string[] };
}

function rolesIn({ bindings = [] }: Policy, account: string): string[] {
  return bindings
    .filter(({ members, condition }) => !condition && members?.includes(`serviceAccount:${account}`))
    .map(({ role }) => role);
}

async function readGrants(google: Google, bucket: string): Promise<Grants> {
  const path = `/v1/projects/${google.projectId}`;
  const [project, onProject, onBucket] = await Promise.all([
    google.call<{ projectNumber: string }>("cloudresourcemanager", "GET", path),
    google.call<Policy>("cloudresourcemanager", "POST", `${path}:getIamPolicy`, {
      options: { requestedPolicyVersion: POLICY_VERSION },
    }),
    google.call<Policy>(
      "storage",
      "GET",
      `/storage/v1/b/${bucket}/iam?optionsRequestedPolicyVersion=${POLICY_VERSION}`,
    ),
  ]);
  const account = `${project?.projectNumber}-compute@developer.gserviceaccount.com`;
  const held = rolesIn(onProject ?? {}, account);
  const lacking = (needed: string[], has: string[]): string[] =>
    held.some((role) => BROAD_ROLES.includes(role)) ? [] : needed.filter((role) => !has.includes(role));
  return {
    account,
    project: { policy: onProject ?? {}, missing: lacking(PROJECT_ROLES, held) },
    bucket: {
      policy: onBucket ?? {},
      missing: lacking([BUCKET_ROLE], [...held, ...rolesIn(onBucket ?? {}, account)]),
    },
  };
}

/** In organisations made after May 2024, the default service account has no role at all. */
export async function checkRoles(google: Google, bucketName: string): Promise<string> {
  const { account, project, bucket } = await readGrants(google, bucketName);
  const missing = [...project.missing, ...bucket.missing.map((role) => `${role} on ${bucketName}`)];
  if (missing.length > 0) throw new Error(`${account} lacks ${missing.join(", ")}.`);
  return `${account} has what it needs`;
}

/** Adds what is missing, and nothing else. A policy goes back with its etag, so another's change meanwhile makes this fail. */
export async function grantRoles(google: Google, bucketName: string): Promise<void> {
  const { account, project, bucket } = await readGrants(google, bucketName);
  const widened = ({ policy, missing }: Grants["project"]): Policy => ({
    ...policy,
    bindings: [
      ...(policy.bindings ?? []),
      ...missing.map((role) => ({ role, members: [`serviceAccount:${account}`] })),
    ],
  });
  if (project.missing.length > 0)
    await google.call("cloudresourcemanager", "POST", `/v1/projects/${google.projectId}:setIamPolicy`, {
      policy: widened(project),
    });
  if (bucket.missing.length > 0)
    await google.call("storage", "PUT", `/storage/v1/b/${bucketName}/iam`, widened(bucket));
}
