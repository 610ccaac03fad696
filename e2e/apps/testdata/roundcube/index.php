<?php
// Debian's Roundcube, with this folder's config.
define('RCMAIL_CONFIG_DIR', __DIR__ . '/config');
chdir('/var/lib/roundcube');
require 'index.php';
