<?php
define('DB_NAME', 'wordpress');
define('DB_USER', 'root');
define('DB_PASSWORD', '');
define('DB_HOST', 'localhost:' . __DIR__ . '/db.sock');
$table_prefix = 'wp_';

// One site answers both on its own port and on the gate's.
define('WP_HOME', 'http://' . ($_SERVER['HTTP_HOST'] ?? 'localhost'));
define('WP_SITEURL', WP_HOME);
define('COOKIEHASH', 'test');

define('WP_DEFAULT_THEME', 'plain');
define('WP_ENVIRONMENT_TYPE', 'local'); // allows application passwords over HTTP
define('DISABLE_WP_CRON', true);

require_once ABSPATH . 'wp-settings.php';
