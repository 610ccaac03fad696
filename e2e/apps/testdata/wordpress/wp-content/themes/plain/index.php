<p>Logged in as <?= esc_html(wp_get_current_user()->user_login ?: 'nobody') ?></p>
