import declared from "../../firestore.indexes.json" with { type: "json" };

/** Describes the index that production would demand for a query and firestore.indexes.json lacks, if any. */
export function missingIndex({ from, where, orderBy = [] as any[] }) {
  const group = from[0].collectionId;
  const filters = (where?.compositeFilter?.filters ?? (where ? [where] : [])).map(
    (one) => one.fieldFilter ?? one.unaryFilter,
  );
  const isEquality = ({ op }) => ["EQUAL", "IN", "IS_NULL", "ARRAY_CONTAINS"].includes(op);
  const equal = filters.filter(isEquality).map(({ field }) => field.fieldPath);
  const sorted = new Map<string, string>(orderBy.map(({ field, direction }) => [field.fieldPath, direction]));
  for (const { field } of filters.filter((one) => !isEquality(one))) {
    if (!sorted.has(field.fieldPath)) sorted.set(field.fieldPath, "ASCENDING");
  }
  sorted.delete("__name__");
  const kinds = filters
    .filter(isEquality)
    .map(({ field, op }) => field.fieldPath + (op === "ARRAY_CONTAINS" ? "[]" : ""));
  const needed = `${group}: ${kinds.toSorted().join()} then ${[...sorted].join(" ")}`;

  // Equalities alone are served by merging the automatic indexes, and so is one field by itself.
  if (sorted.size === 0 || (equal.length === 0 && sorted.size === 1)) {
    const exempt = declared.fieldOverrides.some(
      ({ collectionGroup, fieldPath }) =>
        collectionGroup === group && (equal.includes(fieldPath) || sorted.has(fieldPath)),
    );
    return exempt ? `${needed} (exempted)` : null;
  }
  const offered = declared.indexes.map(({ collectionGroup, fields }) => {
    const prefix = fields
      .slice(0, equal.length)
      .map((field) => field.fieldPath + ("arrayConfig" in field ? "[]" : ""));
    const rest = fields.slice(equal.length).map(({ fieldPath, order }) => `${fieldPath},${order}`);
    return `${collectionGroup}: ${prefix.toSorted().join()} then ${rest.join(" ")}`;
  });
  return offered.includes(needed) ? null : needed;
}
