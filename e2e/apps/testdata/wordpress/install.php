<?php
// Installs WordPress with the users alice and guest, whose password is the one
// argument, and prints an application password of alice's.
(new mysqli('localhost', 'root', '', '', 0, __DIR__ . '/db.sock'))->query('CREATE DATABASE wordpress');

define('WP_INSTALLING', true);
require __DIR__ . '/wp-load.php';
require ABSPATH . 'wp-admin/includes/upgrade.php';

$alice = wp_install('Test', 'alice', 'alice@app.example', false, '', $argv[1])['user_id'];
wp_create_user('guest', $argv[1]);
update_option('uploads_use_yearmonth_folders', 0);
$wp_rewrite->set_permalink_structure('/%postname%/');
$wp_rewrite->flush_rules(false);
echo WP_Application_Passwords::create_new_application_password($alice, ['name' => 'test'])[0];
