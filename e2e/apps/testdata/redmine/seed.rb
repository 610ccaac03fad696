# Gives a new Redmine its defaults, a project, and the users alice and guest.
Redmine::DefaultData::Loader.load('en')
Setting.rest_api_enabled = '1'
Setting.self_registration = '3' # with no activation
%w[alice guest].each do |name|
  user = User.new(firstname: name, lastname: 'B', mail: "#{name}@app.example")
  user.update!(login: name, password: ARGV[0], admin: true)
end
Project.create!(name: 'Notes', identifier: 'notes')
