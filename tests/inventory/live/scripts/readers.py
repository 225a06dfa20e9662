"""Users with read-only tokens, and with only the permissions that the manual lists."""

from django.apps import apps
from django.contrib.auth import get_user_model
from django.contrib.contenttypes.models import ContentType

_SITES = {"name__in": ["Oslo", "Bergen", "Hall"]}
_CONSTRAINTS = {
    "constrained": {"dcim.device": {"name__startswith": "core"}},
    "two sites": {
        "dcim.site": _SITES,
        "dcim.location": _SITES,
        "dcim.device": {"name__regex": "^(?!apart)"},
    },
}


def main(system, tokens, viewable):
    """`viewable` has the object types of each user."""
    permissions, token_model = (apps.get_model("users", n) for n in ("ObjectPermission", "Token"))
    for name, token in tokens.items():
        user = get_user_model().objects.create(username=name)
        for kind in (each for each in ContentType.objects.all() if _label(each) in viewable[name]):
            permission = permissions.objects.create(
                name=f"{name} {_label(kind)}",
                actions=["view"],
                constraints=_CONSTRAINTS.get(name, {}).get(_label(kind)),
            )
            permission.object_types.add(kind.pk)
            permission.users.add(user)
        if system == "nautobot":
            form = {"key": token}
        elif token.startswith("nbt_"):
            key, _, secret = token.removeprefix("nbt_").partition(".")
            form = {"version": 2, "key": key, "token": secret}
        else:
            form = {"version": 1, "token": token}
        token_model(user=user, write_enabled=False, **form).save()


def _label(kind):
    return f"{kind.app_label}.{kind.model}"
