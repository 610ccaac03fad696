<?php
require __DIR__ . '/LocalSettings.php'; // the installer writes it

// No outgoing calls.
$wgPingback = $wgUseInstantCommons = $wgEnableEmail = false;

$wgServer = WebRequest::detectServer();
$wgArticlePath = '/wiki/$1';
$wgCacheDirectory = __DIR__ . '/cache';
$wgEnableUploads = true;
$wgUploadDirectory = __DIR__ . '/images';
$wgFileExtensions[] = 'txt';
$wgJobRunRate = 0;
$wgPasswordAttemptThrottle = [];
$wgPasswordConfig['pbkdf2']['cost'] = '1';
