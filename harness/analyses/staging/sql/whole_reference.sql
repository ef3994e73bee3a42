-- The given pairs with the reference on both sides, so that the device's gaps cut nothing out.
CREATE OR REPLACE TEMP TABLE paired AS
SELECT pair, epoch, reference, reference AS device
FROM paired SEMI JOIN gapped USING (pair);
