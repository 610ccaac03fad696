from django.conf.urls.i18n import i18n_patterns
from django.contrib import admin
from django.contrib.auth import views
from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.http import HttpResponse
from django.urls import include, path
from django.views.static import serve


def mailbox(request):
    """Answers with the link that a mail to reset alice's password would hold."""
    token = default_token_generator.make_token(User.objects.get(username="alice"))
    return HttpResponse(f"/accounts/reset/MQ/{token}/")


urlpatterns = [
    path("mailbox", mailbox),
    path("media/<path>", serve, {"document_root": "media"}),
] + i18n_patterns(
    path("admin/", admin.site.urls),
    path("accounts/reset/<uidb64>/<token>/", views.PasswordResetConfirmView.as_view(post_reset_login=True)),
    path("accounts/", include("django.contrib.auth.urls")),
    prefix_default_language=False,
)
