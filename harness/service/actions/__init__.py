"""What each role can ask for. The pages and the API both come here."""

from typing import Annotated

from fastapi import Depends, Request

from ..config import Role
from .guests import GuestActions
from .members import Actions


async def _actions(request: Request) -> Actions:
    user = request.state.user
    return (Actions if user.may(Role.MEMBER) else GuestActions)(request.app.state.jobs, user)


Service = Annotated[Actions, Depends(_actions)]
