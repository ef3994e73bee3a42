-- The main measures of each night, side by side.
PIVOT (SELECT device, night, measure, device_value FROM measures)
ON measure IN ('TIB', 'TST', 'SOL', 'WASO', 'SE') USING first(device_value);
