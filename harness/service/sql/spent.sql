SELECT count(*) AS n FROM spent WHERE benchmark = :benchmark AND user = :user AND day = date();
