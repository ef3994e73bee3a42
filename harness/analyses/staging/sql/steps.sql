-- What the localized mismatch index needs. A row that is not adjacent begins a scored stretch.
SELECT
    pair,
    epoch,
    coalesce(reference_before, reference) AS reference_before,
    reference,
    coalesce(device_before, device) AS device_before,
    device,
    adjacent
FROM changes
ORDER BY pair, epoch;
