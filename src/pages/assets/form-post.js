// Submits the authorization response to the app (OAuth 2.0 Form Post Response Mode). If scripts are disabled, the user
// presses the form's button instead.
document.querySelector('form').submit();
