"""Add a language from the page."""

from fastapi import APIRouter, Request
from fastapi.responses import Response
from starlette.concurrency import run_in_threadpool

from erpscreen.languages.shelf import template
from erpscreen.web.context import Box, User
from erpscreen.web.routes.uploading import FileName

router = APIRouter()


@router.get("/api/admin/languages/template.po", response_class=Response)
def language_template() -> Response:
    headers = {"Content-Disposition": 'attachment; filename="template.po"'}
    return Response(template(), media_type="text/x-gettext-translation", headers=headers)


@router.put("/api/admin/languages", status_code=204)
async def add_language(name: FileName, request: Request, box: Box, user: User) -> None:
    """The body is a gettext PO file, and `name` is such as fr.po."""
    await run_in_threadpool(box.shelf.add, name, await request.body())
    box.store.audit(user.name, "add language", name)
