<?php
// Debian's MediaWiki, with this folder's settings.
define('MW_CONFIG_FILE', __DIR__ . '/settings.php');
require '/usr/share/mediawiki/api.php';
