"""Who did what, and when. A row is written in the transaction of its deed, and never changes."""

from sqlite3 import Connection

from .database import Database, Row

# No account's name has brackets.
LOCAL, TOKEN_HOLDER, COMMAND_LINE = "(local)", "(token)", "(command line)"


def record(
    connection: Connection, user: str, action: str, kind: str, id: str, detail: str = ""
) -> None:
    connection.execute(
        "INSERT INTO audit (user, action, kind, id, detail) VALUES (?, ?, ?, ?, ?)",
        (user, action, kind, id, detail),
    )


def trail(
    database: Database, *, user: str | None, id: str | None, limit: int, offset: int
) -> list[Row]:
    query = """SELECT * FROM audit
        WHERE (:user IS NULL OR user = :user COLLATE NOCASE) AND (:id IS NULL OR id = :id)
        ORDER BY number DESC LIMIT :limit OFFSET :offset"""
    return database.read(query, user=user, id=id, limit=limit, offset=offset)
