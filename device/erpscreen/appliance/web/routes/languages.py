"""Add a language from the page."""

from fastapi import APIRouter, Request
from fastapi.responses import Response
from starlette.concurrency import run_in_threadpool

from erpscreen.appliance.web.context import CurrentDevice, CurrentUser
from erpscreen.appliance.web.routes.uploads import FileName
from erpscreen.i18n.languages import template

router = APIRouter()


@router.get("/api/admin/languages/template.po", response_class=Response)
def language_template() -> Response:
    headers = {"Content-Disposition": 'attachment; filename="template.po"'}
    return Response(template(), media_type="text/x-gettext-translation", headers=headers)


@router.put("/api/admin/languages", status_code=204)
async def add_language(
    name: FileName, request: Request, device: CurrentDevice, user: CurrentUser
) -> None:
    """The body is a gettext PO file, and `name` is such as fr.po."""
    await run_in_threadpool(device.languages.add, name, await request.body())
    device.store.audit.record(user.name, "add language", name)
